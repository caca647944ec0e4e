"""Generated code and the web page, each from its template."""
