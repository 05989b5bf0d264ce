"""Records demonstrations, and carries plans out under the camera's eye."""
