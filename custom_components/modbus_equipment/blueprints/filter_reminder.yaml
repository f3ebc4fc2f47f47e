blueprint:
  name: Filter reminder
  description: Reminds you once a day while a ventilation unit's filter is due, or soon will be.
  domain: automation
  source_url: https://github.com/modbus-equipment/modbus-equipment/blob/main/blueprints/automation/modbus_equipment/filter_reminder.yaml
  homeassistant:
    min_version: 2026.10.0
  input:
    filter_due:
      name: Filter due
      description: The unit's "Filter change due" sensor.
      selector:
        entity:
          filter: { integration: modbus_equipment, domain: binary_sensor, device_class: problem }
    time_left:
      name: Filter time left
      description: The unit's "Filter time left" sensor.
      selector:
        entity:
          filter: { integration: modbus_equipment, domain: sensor, device_class: duration }
    days_ahead:
      name: Days ahead
      description: Start this many days of running before the filter is due, to leave time for ordering one.
      default: 7
      selector:
        number: { min: 0, max: 60, unit_of_measurement: d, mode: box }
    time_of_day:
      name: Time of day
      default: "18:00:00"
      selector:
        time:
    actions:
      name: Notification
      description: The variables `title` and `message` hold the text.
      default:
        - action: persistent_notification.create
          data:
            # Each day's reminder takes the place of the last.
            notification_id: "{{ filter_due }}"
            title: "{{ title }}"
            message: "{{ message }}"
      selector:
        action:

triggers:
  - trigger: time
    at: !input time_of_day

variables:
  filter_due: !input filter_due
  time_left: !input time_left
  days_ahead: !input days_ahead
  # The user may have given the sensor another unit.
  per_day: { s: 86400, min: 1440, h: 24, d: 1 }
  days_left: >-
    {{ (states(time_left) | float / per_day[state_attr(time_left, 'unit_of_measurement')]) | round(0, 'ceil') | int
       if states(time_left) is is_number else none }}
  title: "{{ device_name(filter_due) }}: filter"
  message: >-
    {% if is_state(filter_due, 'on') or not days_left %}The filter is due for replacement.
    {%- else %}The filter is due in {{ days_left }} {{ 'day' if days_left == 1 else 'days' }}.{% endif %}

conditions:
  - condition: template
    value_template: "{{ is_state(filter_due, 'on') or (days_left is not none and days_left <= days_ahead) }}"

actions: !input actions
