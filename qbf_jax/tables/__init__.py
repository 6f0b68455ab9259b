"""Reading an analyst's file: every repair is reported, and what is ambiguous is refused."""
