"""`photic batch`: maps many sites, each as a run of its own."""
