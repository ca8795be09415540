"""`Minimizer`: the search of `minimize`, driven by ask and tell."""
