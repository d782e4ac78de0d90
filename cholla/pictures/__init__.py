"""Still pictures, and the layouts that they share with the page."""
