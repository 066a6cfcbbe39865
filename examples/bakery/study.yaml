title: Two stores of a bakery chain
experiments:
  bakery:
    description: What should each store order, and what would such orders have saved?
    model: ordering
    sales: {file: sales.csv, date: date, quantity: sold, by: [store, product], calendar: calendar.csv}
    scenarios: products.csv  # joined on product
