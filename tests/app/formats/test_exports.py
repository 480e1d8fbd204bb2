"""One small case, as the systems of seven countries would export it."""

import pytest

from fleetfit.core.errors import InputWarning
from fleetfit.formats.reading import read
from support.cases import FLAT, assert_fault, flat_case, make_case, read_quietly

ORDER_ROWS = (
    "A-1;14.03.2025;17.03.2025;17;Ann;4,72;-74,21;12;2;640,5;1.300,00;08:00;12:00\n"
    "A-2;14.03.2025;18.03.2025;18;Bob;4,69;-74,13;30;3;910,0;2.100,50;09:30;15:00\n"
)
VEHICLE_ROWS = "van;3;1200;4;3500;650,00;120,00;0,25;28,00;9\n"
EXPORTS = {
    "US": (
        "Order #;Created On;Promised Delivery Dt;Ship-To ID;Ship-To Name;Ship-To Latitude;Ship-To Longitude;"
        "Qty Ordered;# Pallets;Gross Wt (kg);Order Value ($);Receiving Open;Receiving Close",
        "Truck Class;# of Trucks;Max Payload (kg);Pallet Spots;GVWR;Monthly Lease Payment;Rental Rate / Day;$/km;"
        "Driver Cost/Hr;Max Shift Hrs",
        "Grand Total",
    ),
    "British": (
        "OrderNo;OrderDate;DeliveryDate;AccountNo;CustomerName;Lat;Long;Cases;PalletQty;WeightKG;Net Amount;"
        "WindowStart;WindowEnd",
        "VehicleType;Count;PayloadKG;MaxPallets;Gross weight;Lease pcm;Day hire;Running cost per km;"
        "Hourly wage;Max hours",
        "Totals",
    ),
    "German": (
        "Auftragsnr.;Auftragsdatum;Wunschlieferdatum;Kunden-Nr.;Kundenname;Breitengrad;Laengengrad;Menge;"
        "Anzahl Paletten;Gesamtgewicht in kg;Nettowert;Anlieferung ab;Anlieferung bis",
        "Fahrzeugart;Bestand;Zuladung kg;Palettenstellplätze;zul. Gesamtgewicht;Leasingrate mtl.;Tagesmiete;"
        "Kilometerkosten;Stundensatz;max. Einsatzzeit (Std.)",
        "Gesamtsumme",
    ),
    "Spanish": (
        "Nº pedido;Fecha de pedido;Fecha de entrega;Código de cliente;Nombre del cliente;Latitud;Longitud;Unidades;"
        "Nº palets;Peso bruto (kg);Importe;Ventana inicio;Ventana fin",
        "Tipo de vehículo;Nº de vehículos;Carga útil (kg);Capacidad palets;MMA;Renting mensual;Alquiler por día;€/km;"
        "Coste/hora;Jornada máxima (h)",
        "Total general",
    ),
    "French": (
        "N° commande;Date de commande;Date de livraison souhaitée;Code client;Raison sociale;Latitude;Longitude;Qté;"
        "Nb palettes;Poids (kg);Montant HT;Heure de début;Heure de fin",
        "Type de véhicule;Nombre;Charge utile (kg);Capacité (palettes);PTAC;Loyer mensuel;Location par jour;"
        "Coût kilométrique;Coût horaire;Durée max (h)",
        "Total général",
    ),
    "Dutch": (
        "Ordernummer;Besteldatum;Afleverdatum;Klantnummer;Klantnaam;Breedtegraad;Lengtegraad;Aantal;Aantal pallets;"
        "Gewicht (kg);Bedrag;Tijdvenster van;Tijdvenster tot",
        "Voertuigtype;Aantal;Laadvermogen (kg);Palletplaatsen;GVW;Leasekosten per maand;Huurprijs per dag;"
        "Kosten per km;Uurtarief;Max. werktijd (uur)",
        "Eindtotaal",
    ),
    "Italian": (
        "N. ordine;Data ordine;Data di consegna;Codice cliente;Ragione sociale;Latitudine;Longitudine;Quantità;Bancali;"
        "Peso lordo kg;Importo;Ora da;Ora a",
        "Tipo di mezzo;Numero mezzi;Portata (kg);Posti pallet;PTT;Canone mensile;Noleggio giornaliero;Costo al km;"
        "Costo orario;Ore massime",
        "Totale complessivo",
    ),
    "Portuguese": (
        "Nº do pedido;Data do pedido;Data de entrega;Cód. cliente;Razão social;Latitude;Longitude;Qtd.;Paletes;"
        "Peso total (kg);Valor (R$);Janela início;Janela fim",
        "Tipo de veículo;Quantidade;Capacidade (kg);Capacidade (paletes);PBT;Custo fixo mensal;Aluguel por dia;"
        "Custo por km;Custo por hora;Jornada máx. (horas)",
        "Total geral",
    ),
}


@pytest.mark.parametrize("origin", EXPORTS)
def test_an_export_is_understood_without_a_setting(tmp_path, origin):
    orders, vehicles, total = EXPORTS[origin]
    tables = {
        "orders": f"{orders}\n{ORDER_ROWS}{total};;;;;;;42;5;1.550,5;;;\n",
        "vehicles": f"{vehicles}\n{VEHICLE_ROWS}",
    }
    with pytest.warns(InputWarning) as caught:
        problem = read(make_case(tmp_path, **tables))
    assert [repr(vehicles.split(";")[4]) in str(warning.message) for warning in caught] == [True], [
        str(w.message) for w in caught
    ]
    assert [(o.day, o.customer, o.quantity, dict(o.loads), o.earliest, o.latest) for o in problem.orders] == [
        ("2025-03-17", "17", 640.5, {"pallets": 2}, 480, 720),
        ("2025-03-18", "18", 910, {"pallets": 3}, 570, 900),
    ]
    (van,) = problem.vehicles
    assert (van.name, van.owned, van.capacity, dict(van.capacities), van.max_hours) == (
        "van",
        3,
        1200,
        {"pallets": 4},
        9,
    )
    assert (van.fixed_cost, van.hire_cost, van.cost_per_km, van.cost_per_hour) == pytest.approx((30, 120, 0.25, 28))


def loaded(tmp_path, loads, capacities, settings=""):
    """A case with one order and one type, from {header: cell} for each."""
    orders, vehicles = (
        f"{head},{','.join(cells)}\n{row},{','.join(map(str, cells.values()))}\n"
        for head, row, cells in (("date,customer,x,y", "1,a,3,4", loads), ("type,use_cost", "van,1", capacities))
    )
    return flat_case(tmp_path, settings, orders=orders, vehicles=vehicles)


@pytest.mark.parametrize(
    ("loads", "capacities", "quantity", "further"),
    [
        ({"Kg": 500}, {"capacity (t)": 2}, 0.5, {}),
        ({"Weight (lbs)": 1000}, {"Payload kg": 900}, 453.59237, {}),
        ({"Weight (lbs)": 1000}, {"Payload (tons)": 2}, 0.5, {}),
        ({"Gewicht": 2, "Gewichtseinheit": "TO"}, {"Nutzlast kg": 9000}, 2000, {}),
        ({"Litres": 500}, {"Capacity m³": 2}, 0.5, {}),
        ({"Cube (cu ft)": 100, "lbs": 50}, {"Payload (lb)": 900, "Cargo volume (m3)": 9}, 50, {"volume": 2.8316846592}),
        ({"Quantity": 3, "Net weight": 40, "Gross weight": 45}, {"Payload": 900}, 45, {}),
        ({"Qty": 3, "Unit weight (kg)": 15, "Line weight (kg)": 45}, {"Payload kg": 900}, 45, {}),
        ({"Amount": 99, "Pallets": 2}, {"Pallet capacity": 6}, 2, {}),
        ({"Amount (EUR)": 99, "Units": 2}, {"capacity": 6}, 2, {}),
        ({"Load": "$99", "Units": 2}, {"capacity": 6}, 2, {}),
        ({"Pallets": 2, "kg": 70}, {"capacity": 6, "Max weight (t)": 1}, 2, {"weight": 0.07}),
        ({"Pallets": 2, "m3": 7}, {"Pallets": 6, "m3": 20}, 2, {"volume": 7}),
        ({"quantity": 2, "load_crates": 7}, {"capacity": 6, "capacity_crates": 20}, 2, {"crates": 7}),
        ({"load_crates": 7, "load_bags": 1}, {"capacity_crates": 20, "capacity_bags": 6}, 7, {"bags": 1}),
    ],
)
@pytest.mark.filterwarnings("ignore:.*'Quantity' is not used")
def test_each_load_meets_the_capacity_of_its_dimension(tmp_path, loads, capacities, quantity, further):
    problem = read(loaded(tmp_path, loads, capacities))
    (order,) = problem.orders
    assert (order.quantity, dict(order.loads)) == (pytest.approx(quantity), pytest.approx(further))
    assert problem.vehicles[0].capacity == next(iter(capacities.values()))


@pytest.mark.parametrize(
    ("loads", "capacities", "message"),
    [
        ({"Menge": 3, "ME": "KAR"}, {"Nutzlast (kg)": 900}, "'Menge' is loaded against.*'KAR'.*quantity_factor"),
        ({"Pallets": 3}, {"Payload": 900}, "'Pallets' measures pallets"),
        ({"Weight (cwt)": 3}, {"Payload (lb)": 900}, "'Weight .cwt.' states no known unit"),
        ({"Weight (t)": 3}, {"Payload": 900}, "'Payload' states no known unit"),
        ({"quantity": 3}, {"capacity": 9, "Yearly lease k€": 7.8}, "is not used"),
        ({"Amount": 3}, {"capacity": 900}, "'Amount'.*may be money"),
        ({"Kg": 3, "Pallets": 1}, {"Payload kg": 900}, "'Pallets' is not used.*capacity_pallets"),
        ({"Kg": 3}, {"Payload kg": 900, "Pallet positions": 4}, "'Pallet positions' is no limit"),
        ({"Qty": 3, "Actual weight": 70}, {"capacity": 900}, "'Actual weight' is not used"),
        ({"quantity": 3, "Retouren": 1}, {"capacity": 9}, 'pickup = "Retouren"'),
        ({"quantity": 3, "pickup": "yes"}, {"capacity": 9}, "'pickup' is not used"),
        ({"quantity": 3, "Appt": "9:30"}, {"capacity": 9}, "'Appt'.*clock times"),
        ({"quantity": 3, "Storniert": "X"}, {"capacity": 9}, "'Storniert'.*marks 1 row as 'X'"),
        ({"quantity": 3, "earliest": "0:00", "latest": "0:00"}, {"capacity": 9}, "ends at 00:00"),
        ({"quantity": 3, "window": "800-1200"}, {"capacity": 9}, 'clock_numbers = "hhmm"'),
        ({"quantity": 3, "earliest": 0.33, "latest": 0.5}, {"capacity": 9}, 'clock_numbers = "days"'),
        ({"quantity": 3}, {"capacity": 9, "shift_start": 600, "shift_end": 1700}, 'clock_numbers = "hhmm"'),
        ({"quantity": 3, "service time": 900}, {"capacity": 9}, 'service_seconds = "service time"'),
        ({"quantity": 3}, {"capacity": 9, "fixed_cost": 890, "hire_cost": 120}, "fixed_cost_per_month"),
        (
            {"quantity": 3},
            {"capacity": 9, "Lease/month": 890, "Insurance/year": 900},
            r'\["Lease/month", "Insurance/year"\]',
        ),
    ],
)
def test_what_looks_as_if_it_matters_is_told(tmp_path, loads, capacities, message):
    with pytest.warns(InputWarning) as caught:
        read(loaded(tmp_path, loads, capacities))
    assert len(caught) == 1, [str(warning.message) for warning in caught]
    with pytest.raises(InputWarning, match=message):
        raise caught[0].message


def test_money_is_never_a_load(tmp_path):
    for loads in ({"Amount": "$99"}, {"Amount (EUR)": 99}, {"Order value": 99}):
        assert_fault(loaded(tmp_path, loads, {"capacity": 900}), "no column quantity")


def test_vehicles_that_would_drive_nearly_empty(tmp_path):
    orders = "date,customer,x,y,quantity\n" + "".join(f"1,c{n},3,{n},2\n" for n in range(6))
    with pytest.warns(InputWarning, match=r"fills only 1\.0%.*quantity_factor"):
        read(flat_case(tmp_path, orders=orders, vehicles="type,capacity,use_cost\nvan,1200,1\n"))


@pytest.mark.parametrize(
    ("columns", "settings", "field", "value"),
    [
        ({"fixed_cost_per_month": 650}, "", "fixed_cost", 30),
        ({"fixed_cost_per_year": 7500}, "[finance]\ndays_per_year = 250", "fixed_cost", 30),
        ({"Weekly lease": 150}, "", "fixed_cost", 30),
        ({"fixed_cost": "", "fixed_cost_per_year": 7800}, "", "fixed_cost", 30),
        ({"Leasing": 650}, '[columns.vehicles]\nfixed_cost_per_month = "Leasing"', "fixed_cost", 30),
        (
            {"Lease/mo": 650, "Tax p.a.": 520},
            '[columns.vehicles]\nfixed_cost = ["Lease/mo", "Tax p.a."]',
            "fixed_cost",
            32,
        ),
        ({"cost_per_mile": 1.609344}, "", "cost_per_km", 1),
        ({"Pence per mile": 160.9344}, '[columns.vehicles]\ncost_per_km = "Pence per mile"', "cost_per_km", 1),
        ({"EUR/100 km": 25}, '[columns.vehicles]\ncost_per_km = "EUR/100 km"', "cost_per_km", 0.25),
        ({"hire_cost": 9, "hire_cost_per_mile": 1.609344}, "", "hire_cost_per_km", 1),
        ({"speed_mph": 50}, "", "speed_kmh", 80.4672),
        ({"Range (miles)": 100}, "", "max_km", 160.9344),
        ({"CO2 (g/km)": 180}, "", "co2_per_km", 0.18),
    ],
)
def test_figures_as_companies_state_them(tmp_path, columns, settings, field, value):
    (van,) = read_quietly(loaded(tmp_path, {"quantity": 3}, {"capacity": 9, **columns}, settings)).vehicles
    assert getattr(van, field) == pytest.approx(value)


def test_a_year_has_the_weekdays_of_the_orders(tmp_path):
    orders = "date,customer,x,y,quantity\n" + "".join(f"2025-03-{day},a,3,4,5\n" for day in range(17, 23))
    vehicles = "type,capacity,fixed_cost_per_year\nvan,10,3120\n"
    problem = read_quietly(flat_case(tmp_path, "speed_mph = 25", orders=orders, vehicles=vehicles))
    assert (problem.vehicles[0].fixed_cost, problem.speed_kmh) == pytest.approx((10, 40.2336))
    assert any("312 working days" in line for line in problem.inspection.assumptions)


@pytest.mark.parametrize(
    "stamp",
    [
        "3/17/2025 2:15:09 p.m. PST",
        "17.03.2025 14:15 Uhr",
        "17.03.2025, 14.15",
        "17/03/2025 à 14h15",
        "17/03/2025 - 14:15 hrs",
        "14:15 17/03/2025",
        "Mo., 17.03.2025",
        "17/03/2025 (lunes)",
        "2025-03-17T14:15:09.123456+01:00",
        "2025-03-17 14:15:09 +0100 CET",
        "2025-03-17T14:15:09+01:00[Europe/Berlin]",
        "2025-03-17-14.15.09.000000",
        "2025-03-17 1415",
        "20250317T141509Z",
        "20250317141509",
        "17MAR2025:14:15:09",
        "17-MAR-25 02.15.09.000000 PM",
        "Mon Mar 17 14:15:09 EDT 2025",
        "Mon Mar 17 2025 14:15:09 GMT+0100 (Central European Standard Time)",
        "March 17, 2025 at 2 PM",
        "1742220909",
        "1742220909000",
    ],
)
def test_any_spelling_of_a_timestamp_is_its_date(tmp_path, stamp):
    orders = f'date,customer,x,y,quantity\n"{stamp}",a,3,4,5\n'
    assert read_quietly(flat_case(tmp_path, orders=orders)).orders[0].day == "2025-03-17"


def test_what_looks_like_a_date_is_no_label(tmp_path):
    assert_fault(flat_case(tmp_path, orders="date,customer,x,y,quantity\nrun 2 of 2025-03-17,a,3,4,5\n"), "column date")
    orders = "date,customer,x,y,quantity\n17/03 08:05,a,3,4,5\n17/03 14:15,b,3,4,5\n"
    assert [day.name for day in read_quietly(flat_case(tmp_path, orders=orders)).days] == ["17/03"]


def test_subtotals_are_skipped_but_a_customer_that_starts_like_one_is_not(tmp_path):
    orders = "date,customer,x,y,quantity\n2025-03-17,Total Wine,3,4,5\n2025-03-17 Total,,,,5\n,Zwischensumme,,,5\n"
    assert [order.customer for order in read_quietly(flat_case(tmp_path, orders=orders)).orders] == ["Total Wine"]
    assert_fault(flat_case(tmp_path, orders=orders + ",Total Wine,3,4,5\n"), "row 5, column date")


def test_filters(tmp_path):
    orders = "date,customer,x,y,quantity,Cód. almacén\n1,a,3,4,5,10\n1,b,3,4,oops,20\n"
    kept = read_quietly(flat_case(tmp_path, '[keep_only]\n"Cód. almacén" = 10', orders=orders)).orders
    assert [order.customer for order in kept] == ["a"]
    assert_fault(flat_case(tmp_path, '[leave_out]\nStatus = "x"'), "leave_out", "'Status'", "not here")
    assert_fault(flat_case(tmp_path, "[leave_out]\ndate = 1"), "every row is skipped")
    with pytest.warns(InputWarning, match="no row has customer = 'c'"):
        assert len(read(flat_case(tmp_path, '[leave_out]\ncustomer = ["a", "c"]', orders=FLAT["orders"])).orders) == 1


def test_units_may_stand_below_the_header_or_beside_each_number(tmp_path):
    vehicles = "type,Payload,Lease,speed\n,t,€/month,mph\nvan,2 t,650,50\n"
    problem = read_quietly(
        flat_case(tmp_path, orders="date,customer,x,y,Weight (kg)\n1,a,3,4,500 kg\n", vehicles=vehicles)
    )
    (van,) = problem.vehicles
    assert (problem.orders[0].quantity, van.capacity, van.fixed_cost, van.speed_kmh) == pytest.approx(
        (0.5, 2, 30, 80.4672)
    )
    assert_fault(flat_case(tmp_path, orders="date,customer,x,y,Weight (kg)\n1,a,3,4,5 t\n"), "'5 t'")


def test_a_faulty_cell_does_not_hide_its_column(tmp_path):
    vehicles = "type,capacity,Lease per month\nvan,10,ca. 650\ntruck,20,900\n"
    assert_fault(flat_case(tmp_path, vehicles=vehicles), "row 2, column Lease per month")


def test_a_full_row_is_a_total_only_if_it_adds_up(tmp_path):
    locations = "customer,x,y\na,3,4\nb,6,8\nTotal,"
    assert "Total" not in read_quietly(flat_case(tmp_path, locations=locations + "9,12")).locations
    assert "Total" in read_quietly(flat_case(tmp_path, locations=locations + "5,5")).locations


def test_a_minus_sign_behind_the_number_and_a_code_fence(tmp_path):
    case = flat_case(tmp_path, 'negative_lines = "net"', orders=f"```csv\n{FLAT['orders']}1,b,6,8,2-\n```\n")
    assert [order.quantity for order in read_quietly(case).orders] == [5, 5]


@pytest.mark.parametrize(
    ("headers", "cells", "day"),
    [
        ("Date,Delivery day", "2025-03-17,Monday", "2025-03-17"),
        ("Day,Invoice date", "Mon,2025-03-01", "Mon"),
        ("Created,Ship date,Delivery No", "2025-03-01,2025-03-17,45001", "2025-03-17"),
        ("date,Delivery date", "2025-03-17,2025-03-18", "2025-03-17"),
    ],
)
@pytest.mark.filterwarnings("ignore:.*its dates differ")
def test_which_column_gives_the_day(tmp_path, headers, cells, day):
    (order,) = read(
        flat_case(tmp_path, orders=f"{headers},Stop No,Customer name,x,y,quantity\n{cells},1,a,3,4,5\n")
    ).orders
    assert (order.day, order.customer) == (day, "a")
