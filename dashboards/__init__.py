"""The static site. Python writes rows from SQL, and the scripts in `static/` select and draw them."""
