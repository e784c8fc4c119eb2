"""Judge a regime of several decisions against every fixed sequence of arms."""
