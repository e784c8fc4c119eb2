"""What a fit returns. Nothing here knows the models."""
