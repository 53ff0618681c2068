"""The ``pairs`` section, whose fitting also serves ``sensitivity``."""
