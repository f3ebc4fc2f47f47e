// Offers the dashboard under "Add dashboard". The integration makes its views.

// The frontend swaps the element registry as it starts, and would lose what was defined before.
await customElements.whenDefined("home-assistant");

const DEVICE_ID = /^[0-9a-f]{32}$/;
const answers = {};
const tabs = {};

// The frontend keeps the open tab by its position, and shows the first for an address that it does not know.
// So each device keeps its place until the page is reloaded, and one that is gone gets a hidden tab that says so.
function inTheirPlaces({ views, gone }, titles) {
  const byPath = new Map(views.filter((view) => view.path).map((view) => [view.path, view]));
  byPath.forEach((view, path) => titles.set(path, view.title));
  const open = location.pathname.split("/").at(-1);
  if (DEVICE_ID.test(open) && !titles.has(open)) titles.set(open, undefined);
  const placed = [...titles].map(([path, title]) => byPath.get(path) ?? { ...gone, path, title, visible: false });
  return [...placed, ...views.filter((view) => !view.path)];
}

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
      return { views: inTheirPlaces(answers[key], (tabs[key] ??= new Map())) };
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
  description: "A tab for each device",
});
