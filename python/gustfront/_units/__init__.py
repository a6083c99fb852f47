"""Units and labels: of arguments, of results, and as files spell them."""
