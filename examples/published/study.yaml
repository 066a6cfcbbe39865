# Tables that others have published. docs/models/replenishment.md sets our numbers beside theirs.
title: Published tables, solved again
experiments:
  zheng_federgruen:
    description: The best (s, S) policies of Zheng and Federgruen (1991).
    model: replenishment
    strategies: [reorder_point, optimal]
    parameters: {demand: poisson, holding_cost: 1, shortage_cost: 9, fixed_cost: 64, unmet: backlog}
    grid:
      demand_mean: [10, 15, 20, 21, 22, 23, 24, 25, 30, 35, 40, 45, 50, 51, 52, 55, 59, 60, 61, 63, 64, 65, 70, 75]

  zipkin:
    description: Lost sales with a lead time, from tables 1 to 4 of Zipkin (2008).
    model: replenishment
    strategies: [base_stock, optimal]
    parameters: {demand_mean: 5, holding_cost: 1}
    scenarios:
      - {label: Poisson, demand: poisson}
      - {label: Geometric, demand: negative_binomial, demand_sd: 5.477225575051661}
    grid:
      shortage_cost: [4, 9, 19, 39]
      lead_time: [1, 2, 3, 4]

  de_moor:
    description: Perishable goods, in the setting of De Moor, Gijsbrechts and Boute (2022).
    model: replenishment
    strategies: [optimal]
    parameters:
      demand: gamma
      demand_mean: 4
      demand_sd: 2
      unit_cost: 3
      holding_cost: 1
      shortage_cost: 5
      disposal_cost: 7
      discount: 0.99
      max_order: 10
      lead_time: 1
    grid:
      shelf_life: [2, 3, 4, 5]
      issuing: [fifo, lifo]

  bijvank:
    description: Lost sales with an order cost, from Bijvank, Bhulai and Huh (2015).
    model: replenishment
    strategies: [reorder_point, optimal]
    parameters: {demand: poisson, demand_mean: 5, holding_cost: 1, shortage_cost: 14, fixed_cost: 5, lead_time: 2}

  dual_sourcing:
    description: The 30 optima with an emergency source that Böttcher, Asikis and Fragkos (2023) computed.
    model: replenishment
    strategies: [base_stock, optimal]
    parameters: {demand: empirical, unmet: backlog}
    scenarios:
      - {demand_values: [0, 1, 2, 3, 4], holding_cost: 5, shortage_cost: 95, lead_time: 2}
      - {demand_values: [0, 1, 2, 3, 4], holding_cost: 5, shortage_cost: 95, lead_time: 3}
      - {demand_values: [0, 1, 2, 3, 4], holding_cost: 5, shortage_cost: 95, lead_time: 4}
      - {demand_values: [0, 1, 2, 3, 4], holding_cost: 5, shortage_cost: 495, lead_time: 2}
      - {demand_values: [0, 1, 2, 3, 4], holding_cost: 5, shortage_cost: 495, lead_time: 3}
      - {demand_values: [0, 1, 2, 3, 4], holding_cost: 5, shortage_cost: 495, lead_time: 4}
      - {demand_values: [0, 1, 2, 3, 4], holding_cost: 15, shortage_cost: 85, lead_time: 2}
      - {demand_values: [0, 1, 2, 3, 4], holding_cost: 15, shortage_cost: 85, lead_time: 3}
      - {demand_values: [0, 1, 2, 3, 4, 5, 6, 7, 8], holding_cost: 15, shortage_cost: 85, lead_time: 2}
      - {demand_values: [0, 1, 2, 3, 4, 5, 6, 7, 8], holding_cost: 15, shortage_cost: 85, lead_time: 3}
    grid:
      emergency_cost: [5, 10, 20]
