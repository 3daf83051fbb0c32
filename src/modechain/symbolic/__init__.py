"""The equations of a chain in SymPy, and the numerical functions generated from them."""
