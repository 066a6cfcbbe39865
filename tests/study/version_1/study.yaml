experiments:
  shops:
    model: duopoly
    parameters: {unit_cost_1: 1, unit_cost_2: 1, holding_cost_1: 6, holding_cost_2: 6, shortage_cost_1: 1,
                 shortage_cost_2: 1, price_2: 4, give_up: 0.5}
    scenarios:
      - {label: even, price_1: 3}
      - {label: dear, price_1: 1.5}
