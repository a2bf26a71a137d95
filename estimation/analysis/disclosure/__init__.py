"""No recorded count of 1 to 9 may be shown, nor anything that gives one by subtraction. `rule` decides for all."""
