"""What the charts share: the view of a result, panels, colours and words."""
