"""Tables of times: from CSV, xlsx or a DataFrame to rows, to a header, to a draft of a shop."""
