blueprint:
  name: Filter reminder
  description: Reminds you once a day while a ventilation unit's filter is due, or soon will be.
  domain: automation
  source_url: https://github.com/modbus-equipment/modbus-equipment/blob/main/blueprints/automation/modbus_equipment/filter_reminder.yaml
  homeassistant:
    min_version: 2026.10.0
  input:
    filter_due:
      name: Ventilation unit
      description: The unit, or its "Filter change due" sensor.
      selector:
        entity:
          filter:
            - { integration: modbus_equipment, domain: fan }
            - { integration: modbus_equipment, domain: binary_sensor, device_class: problem }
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
    earlier:
      name: From earlier versions
      description: Leave this empty. It is here so that automations that have set it keep working.
      collapsed: true
      input:
        time_left:
          name: Filter time left
          default: ""
          selector:
            entity:
              filter: { integration: modbus_equipment, domain: sensor, device_class: duration }

# A trial by hand that is still running must not hold up the real thing.
mode: parallel

triggers:
  - trigger: modbus_equipment.filter_due
    target:
      entity_id: !input filter_due
    options:
      at: !input time_of_day
      days_ahead: !input days_ahead

# Owners' actions may use these.
variables:
  filter_due: !input filter_due
  time_left: !input time_left
  days_ahead: !input days_ahead
  per_day: { s: 86400, min: 1440, h: 24, d: 1 }
  days_left: "{{ trigger.days_left | default(days_ahead) }}"
  title: "{{ trigger.device_name | default(device_name(filter_due) or 'Ventilation') }}: filter"
  message: >-
    {% if trigger.platform is none %}This is a trial of the filter reminder.
    {%- elif not days_left %}The filter is due for replacement.
    {%- else %}The filter is due in {{ days_left }} {{ 'day' if days_left == 1 else 'days' }}.{% endif %}

actions: !input actions
