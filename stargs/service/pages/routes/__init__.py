"""The pages' routes. Each form's route answers with the page that the form stands on."""
