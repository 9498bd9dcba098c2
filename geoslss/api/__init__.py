"""The public calls on surveys. They are thin: the work is done in the packages below."""
