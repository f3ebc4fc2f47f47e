// Offers the dashboard under "Add dashboard". The integration makes its views.

// The frontend swaps the element registry as it starts, and would lose what was defined before.
await customElements.whenDefined("home-assistant");

const answers = {};

customElements.define(
  "ll-strategy-dashboard-modbus-equipment",
  class extends HTMLElement {
    static getCreateSuggestions = () => ({ title: "Modbus Equipment", icon: "mdi:server-network" });

    static async generate(options, hass) {
      const key = JSON.stringify(options);
      try {
        answers[key] = await hass.callWS({ type: "modbus_equipment/dashboard", language: hass.language, options });
      } catch (error) {
        // After a restart the page is back before the integration is. The frontend asks again once all has started.
        if (!answers[key]) throw error.message;
      }
      return answers[key];
    }

    // An entity that was just enabled gets its state half a minute after the registry has changed.
    static shouldRegenerate = (options, before, now) =>
      ["entities", "devices", "language"].some((key) => before[key] !== now[key]) ||
      Object.keys(before.states).length !== Object.keys(now.states).length;
  },
);

(window.customStrategies ??= []).push({
  type: "modbus-equipment",
  strategyType: "dashboard",
  name: "Modbus Equipment",
  description: "Socomec, East, Xvent, Ensto, Ultraflex",
});
