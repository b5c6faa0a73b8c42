"""The Django application. Import its modules only after `collect.site.start`."""
