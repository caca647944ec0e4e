"""One module and one template for each language of generated code."""
