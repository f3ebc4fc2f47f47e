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
      description: One event of each device to watch, such as its "Alarm". A UPS group stands for its members.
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
  - trigger: modbus_equipment.alarms_changed
    target:
      entity_id: !input alarms

variables:
  alarms: !input alarms
  also_when_cleared: !input also_when_cleared

conditions:
  - condition: template
    value_template: "{{ also_when_cleared or trigger.event_type | default('raised') == 'raised' }}"

actions:
  - variables:
      # "Run actions" has no alarm to tell of, so it gets a sample.
      news:
        entity_id: "{{ trigger.entity_id | default([alarms] | flatten | first | default('')) }}"
        event_type: "{{ trigger.event_type | default('raised') }}"
        alarms: "{{ trigger.alarms | default([dict(alarm='trial', code='trial', name='Trial')]) }}"
      # The fixed words keep Home Assistant from reading a name as a number or a list.
      title: "{{ trigger.device_name | default(device_name(news.entity_id) or 'Trial') }}: alarm {{ news.event_type }}"
      message: "{{ trigger.message | default('This is a trial. No alarm was raised.') }}"
      # Actions that were written for earlier versions find the alarms where they look.
      trigger:
        entity_id: "{{ news.entity_id }}"
        to_state:
          entity_id: "{{ news.entity_id }}"
          attributes: "{{ dict(news.alarms[0], event_type=news.event_type) }}"
        event:
          data: "{{ news }}"
  - sequence: !input actions
