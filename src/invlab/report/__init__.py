"""Tables, figures, the check of the papers' claims, and the page that shows them all."""
