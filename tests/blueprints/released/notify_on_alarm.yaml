blueprint:
  name: Notify on any alarm
  description: >-
    Sends a notification when a device raises an alarm, and if you like when one clears.
    Alarms that come together are one message, with the cause first.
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

# Many devices can speak in the same instant, and a slow action must hold up none of them.
mode: parallel
max: 200

triggers:
  - trigger: event
    event_type: modbus_equipment_alarms

variables:
  alarms: !input alarms
  also_when_cleared: !input also_when_cleared

conditions:
  - condition: template
    value_template: >-
      {% set watched = alarms.split(',') if alarms is string else alarms %}
      {{ trigger.event.data.entity_id in watched | map('trim') | map('lower')
         and (also_when_cleared or trigger.event.data.event_type == 'raised') }}

actions:
  # The fixed words keep Home Assistant from reading a name as a number or a list.
  - variables:
      title: "{{ device_name(trigger.event.data.entity_id) }}: alarm {{ trigger.event.data.event_type }}"
      message: |-
        {% for alarm in trigger.event.data.alarms %}{{ alarm.name }} (code {{ alarm.code }})
        {% endfor %}
  # Actions that were written for a state trigger on the event entity find the first alarm where they look.
  - variables:
      trigger:
        entity_id: "{{ trigger.event.data.entity_id }}"
        to_state:
          entity_id: "{{ trigger.event.data.entity_id }}"
          attributes: "{{ dict(trigger.event.data.alarms[0], event_type=trigger.event.data.event_type) }}"
        event:
          data: "{{ dict(trigger.event.data) }}"
  - sequence: !input actions
