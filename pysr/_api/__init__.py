"""The statsmodels face: options in, labelled tables out."""
