"""What automations are made of: triggers, conditions, actions and blueprints."""
