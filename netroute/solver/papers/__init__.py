"""The other papers' methods. Each refuses by name the rules that it does not know."""
