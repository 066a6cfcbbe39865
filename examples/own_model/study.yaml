experiments:
  lots:
    model: my_model.py:MODEL
    parameters: {demand_rate: 1200, order_cost: 50}
    grid:
      holding_cost: [1, 2, 3]
      backorder_cost: {from: 1, to: 100, steps: 5, scale: log}
