"""How the traits' estimation errors are correlated through shared samples."""
