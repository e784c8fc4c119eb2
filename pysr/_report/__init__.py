"""Show or keep a fitted rule."""
