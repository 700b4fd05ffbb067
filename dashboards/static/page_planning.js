// Planning: where should the next peso or dollar go?
const page = {
  filters: [],
  needsNoOutages: true,
  async content() {
    return [opening(say("planning.none")), advice(say("planning.none_advice"))];
  },
};
