"""Where nodes and arrows go, for the figures and the report alike."""
