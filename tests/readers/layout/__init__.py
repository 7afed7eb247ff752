"""Tables in many layouts, by what they hold, and the steps that find and label their numbers."""
