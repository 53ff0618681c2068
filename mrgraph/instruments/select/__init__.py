"""Choose instruments: leads by clumping, their proxies, and the screens."""
