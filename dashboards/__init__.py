"""The static site, whose scripts in `static/` draw rows written from SQL, and the Python figures."""
