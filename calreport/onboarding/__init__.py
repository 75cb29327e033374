"""From a user's own files to a site that works: `init` drafts site.yml, and `check` says what it reads."""
