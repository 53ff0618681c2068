"""The functions that ``mrgraph`` offers. ``run.py`` joins the stages."""
