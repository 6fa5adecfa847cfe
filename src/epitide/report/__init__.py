"""Results in words, pages and plots. Every report is built from `chart` and `page`."""
