# The default study: every model, on cases that teach something. All prices are made up.
title: A tour of invlab
experiments:
  regions:
    description: How much do two rival shops stock in each of the paper's regions, (a) to (h), and what does competing cost? In most of these markets it costs nothing.
    model: duopoly
    parameters:
      unit_cost_1: 1
      unit_cost_2: 1
      holding_cost_1: 6
      holding_cost_2: 6
      shortage_cost_1: 1
      shortage_cost_2: 1
    grid:
      price_1: {from: 1, to: 8, steps: 36}
      price_2: {from: 1, to: 8, steps: 36}
      give_up: [0.5, 0, 1]

  uncertain_market:
    description: What does a market of unknown size do to the orders, and to the cost of competing? The shops stock less, and competing wastes a larger share of their profit.
    model: duopoly
    parameters:
      demand: gamma
      demand_mean: 1
      price_1: 2
      price_2: 7
      unit_cost_1: 1
      unit_cost_2: 1
      holding_cost_1: 6
      holding_cost_2: 6
      shortage_cost_1: 1
      shortage_cost_2: 1
      give_up: 0.2
    grid:
      demand_sd: [0.01, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.8, 1]

  opening_costs:
    description: Who stays in the market as opening becomes dearer? Both at first, then one, then neither. Where there is room for only one, it may be either.
    model: duopoly
    strategies: [nash]
    parameters:
      price_1: 7
      price_2: 7
      unit_cost_1: 1
      unit_cost_2: 1
      holding_cost_1: 3
      holding_cost_2: 3
      shortage_cost_1: 1
      shortage_cost_2: 1
      give_up: 0.2
    grid:
      fixed_cost_1: {from: 0, to: 6, steps: 25}
      fixed_cost_2: {from: 0, to: 6, steps: 25}

  more_shops:
    description: What happens as shops are added? Each earns more, since its rivals' unserved customers come more evenly. Each also overstocks a little more, so competing wastes a growing share of the profit.
    model: competition
    parameters: {price: 10, unit_cost: 6, demand: gamma, demand_mean: 100, demand_sd: 40}
    grid:
      shops: [2, 3, 4, 6, 8, 12]
      spill: [0.9, 0.5]

  second_order:
    description: When does a second order pay, and should it wait for a shortage? It pays when it is cheap or late, and a late one should wait.
    model: additional_order
    parameters:
      demand: gamma
      demand_mean: 100
      demand_sd: 15
      unit_cost: 2.3
      price: 5.8
      holding_cost: 1.3
      shortage_cost: 7.8
    grid:
      review_time: {from: 0.1, to: 0.9, steps: 17}
      emergency_cost: {from: 2.3, to: 3.5, steps: 13}

  second_order_counterexample:
    description: Where does the paper's theorem on the order of the quantities fail? Where the cost has two dips, and the lower one counts on the second order.
    model: additional_order
    parameters:
      demand: gamma
      demand_mean: 100
      demand_sd: 15
      unit_cost: 2.3
      price: 5.8
      holding_cost: 1.3
      shortage_cost: 7.8
      review_time: 0.3
    scenarios:
      - {label: The counterexample, emergency_cost: 2.3}
      - {label: A dearer second order, emergency_cost: 2.5}

  credit:
    description: What is a longer credit worth? Where 60% wait and the credit lasts 0.1, the paper's lemmas miss the optimum.
    model: two_warehouse
    parameters:
      demand_rate: 1000
      <<: &firm
        capacity: 100
        fixed_cost: 200
        unit_cost: 10
        price: 15
        holding_cost_own: 1
        holding_cost_rented: 2
        shortage_cost: 4
        lost_sale_cost: 3
        decay_own: 0.02
        decay_rented: 0.05
        interest_charged: 0.12
        interest_earned: 0.08
    grid:
      credit_period: {from: 0, to: 0.6, steps: 13}
      backlog_share: [0.95, 0.6]

  shelf_life:
    description: What does a longer shelf life save, and does it pay to let the level follow the stock's age? Most of the saving comes with the second period of life, and following the age adds a few percent.
    model: perishable
    parameters:
      demand: gamma
      demand_mean: 100
      periods: 8
      unit_cost: 4
      emergency_cost: 6
      price: 10
      holding_cost: 0.4
      shortage_cost: 16
      backlog_price: 8
      disposal_cost: 1
      emergency_cap: 15
      review_time: 0.6
    grid:
      shelf_life: [1, 2, 3, 4, 6, 9]
      demand_sd: [70, 30]

  perishable_counterexample:
    description: Is the cost convex under uniform demand, as the paper's lemma says? No, these cases refute it.
    model: perishable
    parameters:
      demand: uniform
      demand_low: 0
      demand_high: 100
      unit_cost: 5
      emergency_cost: 6
      price: 10
      backlog_price: 9
      holding_cost: 0.2
      shortage_cost: 40
      emergency_cap: 40
      review_time: 0.5
    grid:
      periods: [1, 3, 6]

  returns:
    description: What is a return contract worth? The paper's equation (unadjusted) keeps returned goods in stock, and so overstates it.
    model: multi_period
    parameters:
      demand: gamma
      demand_mean: 100
      demand_sd: 35
      periods: 6
      unit_cost: 4
      price: 10
      holding_cost: 1
      shortage_cost: 12
      discount: 0.95
      review_time: 0.6
      emergency_cost: 5
      emergency_cap: 20
    grid:
      return_cap: [0, 20, 40]
      return_price: [2, 3.8]
      carryover: [adjusted, unadjusted]

  convexity:
    description: Do the paper's lemmas on a convex period cost hold? Three of these cases refute them.
    model: multi_period
    parameters:
      periods: 3
      unit_cost: 5
      holding_cost: 0.5
      emergency_cost: 7
      carryover: unadjusted
    scenarios: convexity.csv

  bands:
    description: What does a period cost with three dips do to the policy, and to the myopic one? The best policy has up to three bands, and the myopic one costs more.
    model: piecewise
    parameters:
      demand: gamma
      demand_mean: 30
      periods: 4
      unit_cost: 0.2
      discount: 0.9
      initial_stock: 135
      breakpoints: [60, 125]
      pieces: [[290, -6, 0.1], [1016, -18.1, 0.1], [2578.5, -30.6, 0.1]]
    grid:
      demand_sd: [6, 12]
      fixed_cost: [0, 15]

  impatience:
    description: Do customers who tire of waiting change the best cycle? Yes, the shortage all but vanishes, and renting gains more.
    model: two_warehouse
    parameters: {<<: *firm, demand_rate: 1000, credit_period: 0.1}
    grid:
      impatience: [0, 0.5, 1, 2, 5, 10, 20]

  random_rate:
    description: What does it cost not to know the demand rate when the cycle is set? The profit falls with the spread, by about a tenth at half the mean.
    model: two_warehouse
    parameters: {<<: *firm, demand: gamma, demand_mean: 1000, credit_period: 0.1, backlog_share: 0.8}
    grid:
      demand_sd: [0, 100, 200, 300, 500]

  many_periods:
    description: Does a second order still pay when what is left can be sold in the next period? Yes, but it saves a smaller share over a longer horizon.
    model: additional_order
    parameters:
      demand: gamma
      demand_mean: 100
      demand_sd: 30
      unit_cost: 2.3
      emergency_cost: 2.5
      price: 5.8
      holding_cost: 1.3
      shortage_cost: 7.8
      review_time: 0.7
    grid:
      periods: [1, 2, 4, 12]

  lead_time:
    description: How far are simple rules from the optimum when orders take time and customers walk away? The best rule is within about one percent, but base stock is far off once an order has a fixed cost.
    model: replenishment
    parameters: {demand: poisson, demand_mean: 4, holding_cost: 1, shortage_cost: 9}
    grid:
      lead_time: [0, 1, 2]
      fixed_cost: [0, 10]
