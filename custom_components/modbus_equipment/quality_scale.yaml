# Our own assessment. Home Assistant grades core integrations only, and shows this one as "custom".
rules:
  # Bronze
  action-setup: done
  appropriate-polling: done
  brands:
    status: done
    comment: The icon ships in the integration's own brand folder.
  common-modules: done
  config-flow: done
  config-flow-test-coverage: done
  dependency-transparency: done
  docs-actions: done
  docs-conditions: done
  docs-high-level-description: done
  docs-installation-instructions: done
  docs-removal-instructions: done
  docs-triggers: done
  entity-event-setup: done
  entity-unique-id: done
  has-entity-name: done
  runtime-data: done
  test-before-configure: done
  test-before-setup:
    status: exempt
    comment: >-
      An entry loads while its device is silent, because its stops and Shutdown due are needed most then. The device's
      values are unavailable until it has answered as the right one.
  unique-config-entry:
    status: done
    comment: A device is added once. The same UPSes may be in several groups, as for servers that need more or fewer of them.

  # Silver
  action-exceptions: done
  config-entry-unloading:
    status: done
    comment: The stops, the shutdown watch and the NUT server outlast a reload, and end when the entry is disabled or deleted.
  docs-configuration-parameters: done
  docs-installation-parameters: done
  entity-unavailable:
    status: done
    comment: >-
      Every value of the device is unavailable while it is silent. What we keep ourselves, Shutdown due and the buttons
      that stop something stay available.
  integration-owner: done
  log-when-unavailable: done
  parallel-updates: done
  reauthentication-flow:
    status: exempt
    comment: Modbus has no authentication.
  test-coverage:
    status: done
    comment: The 95 % are held for the whole, and not for each module.

  # Gold
  devices: done
  diagnostics: done
  discovery:
    status: exempt
    comment: The equipment does not announce itself, and adapters and gateways say nothing of what is behind them.
  discovery-update-info:
    status: exempt
    comment: There is no discovery.
  docs-data-update: done
  docs-examples: done
  docs-known-limitations: done
  docs-supported-devices: done
  docs-supported-functions: done
  docs-troubleshooting: done
  docs-use-cases: done
  dynamic-devices: done
  entity-category: done
  entity-device-class: done
  entity-disabled-by-default: done
  entity-translations: done
  exception-translations: done
  icon-translations: done
  reconfiguration-flow: done
  repair-issues: done
  stale-devices:
    status: done
    comment: The user deletes a unit or module that is gone, because one that is out for service looks the same.

  # Platinum
  async-dependency: done
  inject-websession:
    status: exempt
    comment: The integration makes no HTTP requests.
  strict-typing: done
