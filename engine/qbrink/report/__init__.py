"""Figures and the HTML page. Knows no physics."""
