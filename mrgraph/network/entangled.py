"""Find the traits that make the draws unstable: near copies of another, or sums of others."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from mrgraph.network.direct import Deconvolved, Stability, direct_effects
from mrgraph.network.matrices import Deconvolver
from mrgraph.plugin import Floats

DRAWS_TO_DECIDE = 100
UNSTABLE_SHARE_TO_START = 0.2
UNSTABLE_SHARE_TO_STOP = 0.05
_MOST_TRAITS_SHARE = 0.25
_SPARE_STEPS = 2  # the search may overshoot, since some traits are taken back
_PARTNER_SHARE = 1 / 3


def entangled_traits(deconvolver: Deconvolver, total: NDArray[np.float32]) -> dict[int, list[int]]:
    """The further traits to set aside, each with those that it is entangled with.

    ``total`` is draws × pairs. Nothing is set aside if too many traits would have to go.
    """
    most = int(_MOST_TRAITS_SHARE * len(deconvolver.scales)) - len(deconvolver.aside)
    if most < 1:
        return {}

    def trial(aside: list[int]) -> _Trial:
        without = replace(deconvolver, aside=(*deconvolver.aside, *aside))
        return _Trial(direct_effects(without.matrices(total), deconvolver.method))

    chosen: list[int] = []
    while not (current := trial(chosen)).is_stable:
        shares = current.shares()
        if not len(shares) or len(chosen) == most + _SPARE_STEPS:
            return {}
        # Traits are in order of name, and rounding lets that order break a tie.
        chosen.append(int(shares.mean(axis=0).round(6).argmax()))

    partners = {}
    for trait in reversed(chosen.copy()):
        back = trial([other for other in chosen if other != trait])
        if back.is_stable:
            chosen.remove(trait)
        else:
            partners[trait] = _partners(trait, back.draws)
    return dict(sorted(partners.items())) if len(chosen) <= most else {}


@dataclass(frozen=True, eq=False)
class _Trial:
    draws: Deconvolved

    @property
    def is_stable(self) -> bool:
        return bool(self.draws.unstable.mean() <= UNSTABLE_SHARE_TO_STOP)

    def shares(self) -> Floats:
        """Unstable draws × traits: each trait's part in the feedback that grows fastest."""
        from scipy.linalg import eig

        draws = self.draws
        shares = []
        for direct in draws.direct[draws.unstable & (draws.stability != Stability.SINGULAR)]:
            values, left, right = eig(direct, left=True)
            largest = np.abs(values).argmax()
            share = np.abs(left[:, largest] * right[:, largest])
            if share.sum() > 0:
                shares.append(share / share.sum())
        return np.array(shares).reshape(-1, draws.direct.shape[1])


def _partners(trait: int, draws: Deconvolved) -> list[int]:
    """The traits that form the strongest loops with this one, the strongest first."""
    direct = draws.direct[draws.stability != Stability.SINGULAR]
    if not len(direct):
        return []
    # A loop that is only noise has either sign, so its median gain is near zero.
    gain = np.abs(np.median(direct[:, trait, :] * direct[:, :, trait], axis=0))
    gain[trait] = 0
    order = np.argsort(-gain, kind="stable")
    return order[gain[order] > _PARTNER_SHARE * gain.max()].tolist()
