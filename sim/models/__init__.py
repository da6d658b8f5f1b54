"""The golden models. They share no logic with the hardware."""
