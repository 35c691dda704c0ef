"""The loops that drive a toolbox, and the selection that sets each apart."""
