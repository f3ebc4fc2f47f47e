blueprint:
  name: Notify on any alarm
  description: Sends a notification for each alarm that a device raises, and if you like for each that clears.
  domain: automation
  source_url: https://github.com/modbus-equipment/modbus-equipment/blob/main/blueprints/automation/modbus_equipment/notify_on_alarm.yaml
  homeassistant:
    min_version: 2026.10.0
  input:
    alarms:
      name: Alarms
      description: The "Alarm" event of each device to watch.
      selector:
        entity:
          multiple: true
          filter: { integration: modbus_equipment, domain: event }
    also_when_cleared:
      name: Also when an alarm clears
      default: false
      selector:
        boolean:
    actions:
      name: Notification
      description: The variables `title` and `message` hold the text.
      default:
        - action: persistent_notification.create
          data:
            title: "{{ title }}"
            message: "{{ message }}"
      selector:
        action:

# One fault can raise dozens of alarms in the same instant.
mode: parallel
max: 200

triggers:
  # An entity that comes back shows its last event again, which is no news.
  - trigger: state
    entity_id: !input alarms
    not_from: unavailable
    not_to: [unavailable, unknown]

variables:
  also_when_cleared: !input also_when_cleared

conditions:
  - condition: template
    value_template: >-
      {{ trigger.from_state is not none and trigger.to_state is not none
         and trigger.to_state.attributes.event_type in (['raised', 'cleared'] if also_when_cleared else ['raised']) }}

actions:
  # The fixed words keep Home Assistant from reading a name as a number or a list.
  - variables:
      title: "{{ device_name(trigger.entity_id) }}: alarm {{ trigger.to_state.attributes.event_type }}"
      message: "{{ trigger.to_state.attributes.name }} (code {{ trigger.to_state.attributes.code }})"
  - sequence: !input actions
