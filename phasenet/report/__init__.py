"""Pictures of a result, and the review page of a batch."""
