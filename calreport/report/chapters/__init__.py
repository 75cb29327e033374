"""Each chapter's tables and computed sentences. Its fixed words are in its template."""
